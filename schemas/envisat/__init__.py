"""The ENVISAT product container, and the records that its instruments share."""
