"""The audit trail as QA uses it: verified, searched, put into words and exported."""
