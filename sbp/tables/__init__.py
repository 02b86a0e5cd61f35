"""Tables as people save them: the one way in and out. Knows nothing of any problem."""
