"""The models of one database, compared on a cell and on an antenna."""
