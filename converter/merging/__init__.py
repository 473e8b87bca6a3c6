"""Many products as one flat data set.

A survey of every product fixes the variables, their sizes and the order of the rows. Then blocks of rows are loaded and written in turn.
"""
