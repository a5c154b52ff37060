"""What other processes compile for a first run is just what that run needs."""

from xfg.agents.kernels.compiler import types_of
from xfg.agents.kernels.switch import Kernel
from xfg.market import run
from xfg.market.cli.warming import PARTS, compile_part


def test_the_tiny_market_calls_each_kernel_as_a_real_one_does(monkeypatch, forget):
    calls, usual = set(), Kernel.__call__
    kernels = {kernel for part in PARTS.values() for kernel in part}

    def noted(kernel, *arguments):
        if kernel in kernels:
            calls.add((kernel, types_of(arguments)))
        return usual(kernel, *arguments)

    monkeypatch.setattr(Kernel, "__call__", noted)
    for kernel in PARTS["book"]:
        monkeypatch.setattr(kernel, "threshold", kernel.threshold)
    forget()
    compile_part("book")
    assert {call[0] for call in calls} == kernels
    run("triangle")
    run("carrier", set={"market.mechanism": "xfg", "market.params": {}, "market.max_rounds": 5})
    assert len(calls) == len(kernels)
