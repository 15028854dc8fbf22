"""A lower bound on the cost of the plans that ship every demand. Each module reads the one before:

grid        time in cells, and the cells in which each shipment can leave
kernel      one line's cheapest way through those cells, at given prices
lagrangian  the prices, which stand in for all that ties the lines together
"""
