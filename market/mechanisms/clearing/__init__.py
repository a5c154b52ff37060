"""The `clearing` and `shortest-path` mechanisms: call auctions at prices that clear every link at once.

`mechanisms` declares the two, and `call_auction` runs these steps in order:

| Step | Modules |
|---|---|
| 1. Clear the market as if connections could be split. | `solvers.prices`, or `one_good` |
| 2. Round to whole steps. | `allocator`, with `options`, `rounding`, `tidy_up`, `balance`, `margin_program` |
| 3. Win back what rounding lost. | `rehearsal`, `exact_plan` |
| 4. Break ties among equally good plans. | `steady`, and `route_ties` in the folder above |
| 5. Set the prices. | `lowest_prices`, with `least_squares` |
"""
