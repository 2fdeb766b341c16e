"""A stand-in for TopSpin's functions, under Jython 2.7: `jython TopCmds.py SCRIPT STATE.json`.

The state file gives the current data set, parameters, arguments and dialog answers. The calls are written back to it.
"""

import json
import sys

STATE = {}
ENUMERATIONS = {"non-uniform_sampling": "2"}


def _called(*words):
    STATE["calls"].append(list(words))


def CURDATA(cmdthread=None):
    return STATE["current"]


def GETACQUDIM():
    return STATE.get("dimensions", 2)


def GETPAR(name, axis=0):
    return STATE["parameters"].get((str(axis) + " " if axis else "") + name, "")


def PUTPAR(name, value, dataspecs=None):
    if name not in STATE.get("locked", []):
        STATE["parameters"][name] = ENUMERATIONS.get(value, value)


def RE(dataset=None, show="y"):
    _called("RE", dataset)


def XCMD(cmd, wait=1, arg=None):
    _called("XCMD", cmd)


def MSG(message="", title=None, details=None):
    _called("BLOCKED", message)


def ERRMSG(message="", title=None, details=None, modal=0):
    _called("BLOCKED" if modal else "ERRMSG", message)


def SHOW_STATUS(message=""):
    _called("STATUS", message)


def INPUT_DIALOG(title=None, header=None, items=None, values=None, comments=None, types=None):
    _called("DIALOG", items, comments)
    if STATE["answers"] is None:
        return None
    return [STATE["answers"].get(item, value) for item, value in zip(items, values)]


if __name__ == "__main__":
    import TopCmds

    script, state = sys.argv[1:]
    TopCmds.STATE.update(json.load(open(state)), calls=[])
    sys.argv = ["script"] + TopCmds.STATE["arguments"]
    # TopSpin defines no __file__.
    exec(compile(open(script).read(), "script", "exec"), {"__name__": "__main__"})
    with open(state, "w") as file:
        json.dump(TopCmds.STATE, file)
