"""ISA-95 schedules in B2MML, in and out.

The Business To Manufacturing Markup Language (B2MML) is used courtesy of MESA International.
"""
