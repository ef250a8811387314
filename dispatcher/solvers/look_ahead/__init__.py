"""Chooses a shop's next jobs for the orders still to come, by playing each choice through sampled futures."""
