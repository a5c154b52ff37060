"""The numerical methods: cheapest routes, the search for clearing prices, and programs for HiGHS."""
