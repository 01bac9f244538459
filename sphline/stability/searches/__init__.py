"""Where poles can lie, and the searches that cover those regions."""
