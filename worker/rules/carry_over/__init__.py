"""The rule `carry-over`: a schedule's first new work, held against the raw record.

Every other rule reads the problem that the strategy read, so none can see a wrong picture of the
plant. This one reads reports and published versions, and shares no code with plant state. It
asks only for what the record makes certain, since a false alarm would block the plant.
"""
