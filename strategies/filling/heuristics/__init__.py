"""The constructions behind the fast filling strategies."""
