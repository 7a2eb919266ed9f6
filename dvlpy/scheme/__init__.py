"""What Scheme has beyond the core: `syntax-rules`, records, multiple values, `load` and `exit`.

stdlib/scheme.dvl has the public names that are macros, and what else can be written in DVL.
"""

NAMES = {
    "multiple_values": "values %values->list %received %takes?",
    "programs": "assert exit load runtime %declare %import",
    "promises": "%promise %force %remembers?",
    "record_types": "%define-record-type %record-type %record %record? %field",
    "syntax_rules": "%syntax-rules %syntax-error",
}
