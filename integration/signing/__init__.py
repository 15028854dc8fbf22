"""Ed25519 signatures on stream entries: the keys, their files, and an entry's two fields."""
