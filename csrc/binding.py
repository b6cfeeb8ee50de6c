"""Write the C source of the cffi binding. CMake runs this when the package is built."""

import re
import sys
from pathlib import Path

import cffi

EXPOSED = re.compile(r"/\* cffi begin \*/(.*?)/\* cffi end \*/", re.DOTALL)

builder = cffi.FFI()
includes = []
for header in sorted(Path(__file__).parent.glob("*.h")):
    for declarations in EXPOSED.findall(header.read_text(encoding="utf-8")):
        builder.cdef(declarations)
        includes.append(f'#include "{header.name}"')
builder.set_source("_ckmrkit", "\n".join(includes))
builder.emit_c_code(sys.argv[1])
