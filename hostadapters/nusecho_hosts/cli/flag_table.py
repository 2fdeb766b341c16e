"""Every flag in the help of SMILE 2.1, hmsIST and nusExpand.tcl, and what nusecho does with it.

The commands `pipe`, `expand` and `echo` take their options from this table, and docs/reference.py the manual's.
"""

from .flag_types import COUNT, FINITE, NUMBERS, OPTIONAL, SWITCH, ZERO_OR_ONE, honoured, ignored, one_of, refused

SMILE, HMSIST, NUSEXPAND = "SMILE", "hmsIST", "nusExpand.tcl"

# A row reads: the flag and its other spellings, the programs that have it, its meaning here, and click's keywords.
# "-{xyz}T" stands for -xT, -yT and -zT. `key` is the command's name for the value, by default the flag's own.
# A row that is ignored or refused may hold several flags.
# fmt: off
TABLE = (
    # Files and the schedule
    honoured("-in", [SMILE, HMSIST, NUSEXPAND], "A file or %03d series, or stdin for standard input.",
             key="source", metavar="FILE", hidden=False),
    honoured("-out", [SMILE, HMSIST, NUSEXPAND], "A file or %03d series, or stdout for standard output.",
             key="target", metavar="FILE", hidden=False),
    honoured("-ov", [SMILE], "Replace an existing output.", **SWITCH, hidden=False),
    honoured("-sample -sched -vlist", [SMILE, HMSIST],
             "The schedule; None if every point was measured. A series may have one for each plane.",
             multiple=True, metavar="FILE", hidden=False),
    honoured("-sampleCount", [SMILE, NUSEXPAND], "Use only the first samples; Auto for all.",
             key="count", **COUNT, hidden=False),
    honoured("-sampleOffset -off", [SMILE, NUSEXPAND], "Subtracted from the schedule's columns.",
             key="offset", **NUMBERS, hidden=False),
    honoured("-sampleReverse", [SMILE], "Reverse the schedule's columns.", key="reverse", **SWITCH, hidden=False),
    honoured("-sampleAverage", [SMILE], "Repeats are always averaged.", **SWITCH),
    honoured("-nDim", [SMILE], "Checked against the data; 0 for no check.", **COUNT),
    honoured("-pseudoND", [SMILE], "A real indirect axis always holds the planes of a series.", **SWITCH),
    honoured("-dim", [HMSIST], "Checked against the schedule's columns.", **COUNT),
    honoured("-{xyz}N", [HMSIST], "Complex points of the grid. Likewise -y..., -z... for all -x flags.",
             **COUNT, hidden=False),
    honoured("-autoN", [HMSIST], "1: the grid ends at the largest increment, whatever -xN says.", **ZERO_OR_ONE),
    honoured("-ref", [HMSIST], "The schedule counts from this number, 0 or 1.", **ZERO_OR_ONE),
    honoured("-autoRef", [HMSIST], "1, with -autoN 1: the schedule counts from its smallest number.", **ZERO_OR_ONE),
    honoured("-swap", [HMSIST], "1: among the components of a sample, the last column changes fastest.", **ZERO_OR_ONE),

    # The signal
    honoured("-{xyz}P0", [SMILE], "Zero-order phase that PS will apply, or auto.", metavar="DEG", hidden=False),
    honoured("-{xyz}P1", [SMILE], "First-order phase that PS will apply (180 for half dwell), or auto.",
             metavar="DEG", hidden=False),
    honoured("-{xyz}Alt", [SMILE], "FT will need -alt.", **SWITCH, hidden=False),
    honoured("-{xyz}Neg", [SMILE], "FT will need -neg.", **SWITCH, hidden=False),
    refused("-{xyz}EA", [SMILE], "It is for SMILE's random-quadrature data. Name the components in the schedule.",
            **SWITCH),

    # The result
    honoured("-{xyz}T", [SMILE], "Complex points to return; more than the grid extends the signal.",
             **COUNT, hidden=False),
    honoured("-{xyz}Apod", [SMILE], "With -like smile: the window, SP (default), EM or GM.", **one_of("SP EM GM")),
    honoured("-{xyz}Q1", [SMILE], "With -like smile: SP's -off (0.5), EM's -lb (0.5) or GM's -g1 (0).", **FINITE),
    honoured("-{xyz}Q2", [SMILE], "With -like smile: SP's -end (0.98) or GM's -g2 (0).", **FINITE),
    honoured("-{xyz}Q3", [SMILE], "With -like smile: SP's -pow (1) or GM's -g3 (0).", **FINITE),
    honoured("-{xyz}ELB", [SMILE], "With -like smile and SP: exponential broadening in Hz.", **FINITE),
    honoured("-{xyz}GLB", [SMILE], "With -like smile and SP: Gaussian broadening in Hz.", **FINITE),
    honoured("-{xyz}GOFF", [SMILE], "With -like smile and SP: where the Gaussian has its top, 0 to 1.", **FINITE),
    honoured("-scaling", [SMILE], "With -like smile: a factor for the result. 0 leaves its size as measured.",
             **FINITE),
    honoured("-{xyz}c", [HMSIST], "A factor for the first point of the result.", **FINITE),

    # The run
    honoured("-nThread", [SMILE], "Cores to use; by default all.", key="workers", **COUNT, hidden=False),
    honoured("-maxMem", [SMILE], "Memory budget.", key="memory", metavar="GB", hidden=False),
    ignored("-nSigma -thresh -maxNPks -fraction -maxIter -maxTime", [SMILE], "They tune SMILE's search for peaks."),
    ignored("-sigma", [SMILE], "It is the noise of SMILE's own spectrum. -noise takes that of a measured number."),
    ignored("-minTDL -maxTDL -{xyz}CT -{xyz}J", [SMILE], "They tune SMILE's line shapes."),
    ignored("-{xyz}zf -{xyz}zfSize", [SMILE], "They size SMILE's inner spectrum, not its result."),
    ignored("-itr -i_mult -e_mult -level", [HMSIST], "They tune hmsIST's thresholds."),
    ignored("-incr -user", [HMSIST], "The data tell the number of planes. For phf2pipe, give -like hmsist."),
    ignored("-report", [SMILE], "Messages always go to standard error.", **OPTIONAL),
    ignored("-verb", [HMSIST, NUSEXPAND], "Messages always go to standard error.", **OPTIONAL),
    ignored("-log", [SMILE, HMSIST], "No log file is written.", **OPTIONAL),
    ignored("-residual", [HMSIST], "No file of residuals is written.", **OPTIONAL),
    refused("-info", [HMSIST], "It describes hmsIST. Try nusecho --version.", **SWITCH),

    # Expanding
    honoured("-mode", [NUSEXPAND], "The kind of input; by default told from the file.",
             **one_of("bruker varian pipe"), hidden=False),
    honoured("-sample -sched -vlist", [NUSEXPAND], "The schedule; by default nuslist or sampling.sch.",
             multiple=True, metavar="FILE", hidden=False),
    honoured("-{yza}T", [NUSEXPAND], "Complex points of column 1; likewise -zT and -aT.", **COUNT, hidden=False),
    honoured("-mask", [NUSEXPAND], "Write 1 at the measured points and 0 elsewhere (-mode pipe).",
             **SWITCH, hidden=False),
    honoured("-noexpand", [NUSEXPAND], "The input is already expanded (-mode pipe).", **SWITCH, hidden=False),
    honoured("-expand", [NUSEXPAND], "The input is compact, as is the default.", **SWITCH),
    honoured("-aqORD", [NUSEXPAND], "1: among the components of a sample, the last column changes fastest.",
             **ZERO_OR_ONE, hidden=False),
    honoured("-avg", [NUSEXPAND], "Repeats are averaged, as is the default.", **SWITCH),
    honoured("-noavg -sum", [NUSEXPAND], "Repeats are added.", **SWITCH),
    honoured("-skip", [NUSEXPAND], "Leave out these samples, counted from 0.", **NUMBERS),
    honoured("-rev", [NUSEXPAND], "Reverse the schedule's columns, before the offsets are subtracted.", **SWITCH),
    honoured("-offY", [NUSEXPAND], "The offset of Y alone.", type=int),
    honoured("-offZ", [NUSEXPAND], "The offset of Z alone.", type=int),
    honoured("-offA", [NUSEXPAND], "The offset of A alone.", type=int),
    honoured("-acqus", [NUSEXPAND], "Bruker's parameter file; by default acqus beside the input.", metavar="FILE"),
    honoured("-ndim", [NUSEXPAND], "Checked: the schedule's columns plus one.", **COUNT),
    honoured("-type", [NUSEXPAND], "Checked: the type of the numbers.", **one_of("int float double Auto")),
    honoured("-xSize", [NUSEXPAND], "Checked: the points of a FID, with its padding.", **COUNT),
    honoured("-xT", [NUSEXPAND], "Checked like -xSize: FIDs keep their length.", **COUNT),
    honoured("-ySize", [NUSEXPAND], "Checked: the number of FIDs.", **COUNT),
    honoured("-qSize", [NUSEXPAND], "Checked: 2 for complex FIDs, 1 for real ones.", **COUNT),
    honoured("-q{za}Size", [NUSEXPAND], "Checked: 2, since sampled axes are complex.", **COUNT),
    honoured("-hw", [NUSEXPAND], "Checked: the words of the file's header.", **COUNT),
    honoured("-pw", [NUSEXPAND], "Checked: the words before each FID.", **COUNT),
    ignored("-acqu2s -procpar", [NUSEXPAND], "The sizes come from acqus or the file's header, and the schedule."),
    ignored("-noverb", [NUSEXPAND], "Messages always go to standard error.", **SWITCH),
    refused("-sign", [NUSEXPAND], "Signs are kept. Give -neg to the FT of the axes concerned.", **SWITCH),
    refused("-defSign", [NUSEXPAND], "Signs are kept. Add 180 degrees to a phase.", unless="1"),
    refused("-yLoc", [NUSEXPAND], "The columns are Y, Z, A. Give -rev, or reorder the schedule.", unless="0"),
    refused("-zLoc", [NUSEXPAND], "The columns are Y, Z, A. Give -rev, or reorder the schedule.", unless="1"),
    refused("-aLoc", [NUSEXPAND], "The columns are Y, Z, A. Give -rev, or reorder the schedule.", unless="2"),
    refused("-hasW -multW -profW", [NUSEXPAND], "Samples have no weights here. Take them out of the schedule.",
            **SWITCH),
    refused("-wLoc", [NUSEXPAND], "Samples have no weights here. Take them out of the schedule.", unless="None"),
    refused("-prof", [NUSEXPAND], "No sampling kernel is written. -mask shows the measured points.", unless="None"),
)
# fmt: on

PIPE_FLAGS = tuple(row for row in TABLE if SMILE in row.programs or HMSIST in row.programs)
EXPAND_FLAGS = tuple(row for row in TABLE if NUSEXPAND in row.programs or row.names[0] in ("-ov", "-sampleReverse"))
_SHARED_WITH_ECHO = "-in -out -ov -sample -sampleCount -sampleOffset -sampleReverse -xN -xP0 -xP1 -xAlt -xNeg"
ECHO_FLAGS = tuple(row for row in PIPE_FLAGS if row.names[0] in _SHARED_WITH_ECHO.split())
