"""The program that TopSpin's scripts start. It turns their requests into command lines, so it stands above `cli`.

No other folder imports it. Scripts that are installed already start it by this name, which therefore has to stay.
"""
