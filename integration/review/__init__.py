"""The review site: rendered on the server, with no script and no outside host."""
