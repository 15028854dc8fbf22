"""Redis as transport: the inbox, the outbound streams, and the embedded server."""
