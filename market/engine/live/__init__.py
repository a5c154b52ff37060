"""A live run: the network in simulated time, with calls, changing loads and failures.

A *call* in this package is one connection of some traffic class, like a phone call. It has nothing to do with
a call auction, or with the public class `Call`.

`simulation` is the run's timeline, and is the place to start. Between their events `live_calls`
moves all calls forward, with the kernels in `live_call_loop`.
"""
