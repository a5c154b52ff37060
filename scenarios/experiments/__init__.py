"""The files that run one scenario many times: studies, and games in which players choose strategies."""
