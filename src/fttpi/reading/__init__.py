"""This package turns what a user passes, in any form of table, into a validated network, plan or option."""
