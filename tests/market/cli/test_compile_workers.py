"""What other processes compile for a first run is just what that run needs."""

from xfg.agents.kernels.compiler import types_of
from xfg.agents.kernels.switch import Kernel
from xfg.market import run
from xfg.market.cli.compile_workers import KERNEL_GROUPS, compile_group


def test_the_tiny_market_calls_each_kernel_as_a_real_one_does(monkeypatch, forget):
    calls = set()
    usual = Kernel.__call__
    kernels = {kernel for group in KERNEL_GROUPS.values() for kernel in group}

    def noted(kernel, *arguments):
        if kernel in kernels:
            calls.add((kernel, types_of(arguments)))
        return usual(kernel, *arguments)

    monkeypatch.setattr(Kernel, "__call__", noted)
    for kernel in KERNEL_GROUPS["book"]:
        monkeypatch.setattr(kernel, "threshold", kernel.threshold)
    forget()
    compile_group("book")
    assert {call[0] for call in calls} == kernels
    run("triangle")
    run("carrier", set={"market.mechanism": "xfg", "market.params": {}, "market.max_rounds": 5})
    assert len(calls) == len(kernels)
