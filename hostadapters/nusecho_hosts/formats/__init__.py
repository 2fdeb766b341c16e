"""The built-in file formats, a folder or a file each, with all that knows how to read and to write it.

They are plugins like a stranger's: the rest of the program gets them from the registry. Only tools that exist for one
format, such as the NMRPipe filters, import from that format's folder. `common` holds what the vendors share.
"""

from nusecho import hookimpl
from nusecho.formats import Reader, Writer


@hookimpl
def nusecho_readers() -> list[type[Reader]]:
    from .bruker.reader import BrukerReader
    from .jeol.reader import JeolReader
    from .nmrpipe.reader import PipeReader
    from .sparky import SparkyReader
    from .varian.reader import VarianReader

    return [BrukerReader, VarianReader, JeolReader, PipeReader, SparkyReader]


@hookimpl
def nusecho_writers() -> list[type[Writer]]:
    from .bruker.pdata import PdataWriter
    from .bruker.ser import SerWriter
    from .nmrpipe.writer import PipeWriter
    from .sparky import SparkyWriter

    return [PipeWriter, SparkyWriter, PdataWriter, SerWriter]
