"""`watch` and `explore`, whose results show themselves in a notebook and save themselves."""
