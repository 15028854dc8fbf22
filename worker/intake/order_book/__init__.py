"""What each inbound event does to a plant's order book.

A handler checks its event, and adds what it says of a lot to that lot's statements. `fold` works
the lot out anew from all of them, in their own order, so the order of arrival does not matter.
"""
