"""Settlement, accounts and budgets: who pays what, and what each agent gains."""
