"""The auction as a mechanism sees it: what it may know, what it may do, and the rules that it is held to."""
