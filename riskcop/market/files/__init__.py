"""Users' files and tables, in whichever layout they have, read as prices."""
