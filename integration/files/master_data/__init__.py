"""A filling site's master data, from spreadsheets into a plant.

`source` opens a file, and `headers` and `cross_table` find its entries, as rows or as a grid.
`values` reads their cells, `changeovers` and `capabilities` give them a meaning, and `plant` puts
the results together.
"""
