"""Link prices that clear the whole network at once: the bound and the call auction rest on them."""
