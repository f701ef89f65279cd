"""Users' data files, one module per format."""
