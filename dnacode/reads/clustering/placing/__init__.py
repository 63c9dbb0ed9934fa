"""Placing the insert on a cluster's consensus, and cutting the pieces to it."""
