from ._destination import is_stream as is_stream
from ._errors import FileError as FileError
from ._read import Reading as Reading
from ._read import read_series as read_series
from ._write import atomic_write as atomic_write
from ._write import check_output as check_output
from ._write import write_csv as write_csv
