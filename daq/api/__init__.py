"""The public functions. Quantities are text with a unit, such as '1450 rpm'.

A `source` is the path of a table or of a run, or a DataFrame with `name [unit]` headers. Bad input raises
`InputError`, and notes go to the logger 'pumpdaq'.
"""

import os

FileName = str | os.PathLike[str]
