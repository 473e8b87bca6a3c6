"""HDF-EOS5 swath files, and OMI ozone profiles in them."""
