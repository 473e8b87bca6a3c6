"""HDF-EOS5 swath files: the HDF5 beneath them, their ODL metadata, and the fields of OMO3PR."""
