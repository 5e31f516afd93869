"""The statistical model of a table: its predictors, and the checks that weigh them.

A stored imputer runs this code with the weights that it was fitted with. So whatever is marked
"Frozen" must keep giving the same numbers. To improve it, add a predictor under a new name.
"""
