"""From the result tables to the ledger."""
