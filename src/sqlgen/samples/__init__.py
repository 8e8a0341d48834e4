"""Sample files, as people save them -> typed tables."""
