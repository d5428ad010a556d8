"""Short ways to write QIR by hand."""

import re

_CALL = re.compile(r"call (?:zeroext )?(\w+) @(__quantum__\w+)\((.*)\)$", re.MULTILINE)


def module(body, attributes="", flags=(), rest="", signature="i64 @main()"):
    """A module whose entry point has `body`, with a declaration for each function that it calls.

    `@qis.h` and `@rt.fail` stand for the full names, `#3` for the static qubit or result 3, and
    `@"a"` for a label. `flags` are the members of module flags. `rest` holds other definitions.
    """
    text = f"define {signature} #0 {{\n{body.strip()}\n}}\n{rest}\n"
    text = re.sub(r"@qis\.(\w+__\w+)", r"@__quantum__qis__\1", text)
    text = re.sub(r"@qis\.(\w+)", r"@__quantum__qis__\1__body", text)
    text = text.replace("@rt.", "@__quantum__rt__")
    for label in dict.fromkeys(re.findall(r'@"(\w+)"', text)):
        text += f'@"{label}" = internal constant [{len(label) + 1} x i8] c"{label}\\00"\n'
    declared = {name: (returns, arguments) for returns, name, arguments in _CALL.findall(text)}
    for name, (returns, arguments) in declared.items():
        types = [part.split()[0] for part in arguments.split(",") if part]
        types = ["ptr" if type.startswith("#") else type for type in types]
        measures = name.endswith(("mz__body", "mresetz__body"))
        types[-1:] = ["ptr writeonly"] if measures else types[-1:]
        mark = ' "irreversible"' if measures else ""
        if not re.search(rf"declare .*@{name}\(", rest):
            text += f"declare {returns} @{name}({', '.join(types)}){mark}\n"
    text = re.sub(r"(?<=[( ])#(\d+)(?=[,)])", r"ptr inttoptr (i64 \1 to ptr)", text)
    text += f'attributes #0 = {{ "entry_point" {attributes} }}\n'
    if flags:
        text += f"!llvm.module.flags = !{{{', '.join(f'!{i}' for i in range(len(flags)))}}}\n"
        text += "".join(f"!{i} = !{{{flag}}}\n" for i, flag in enumerate(flags))
    return text


def management(qubits=False, results=False):
    """The four flags that every module has."""
    return [
        'i32 1, !"qir_major_version", i32 2',
        'i32 7, !"qir_minor_version", i32 0',
        f'i32 1, !"dynamic_qubit_management", i1 {str(qubits).lower()}',
        f'i32 1, !"dynamic_result_management", i1 {str(results).lower()}',
    ]


def profile_attributes(profile, qubits=2, results=2):
    return (
        f'"qir_profiles"="{profile}_profile" "output_labeling_schema"="test" '
        f'"required_num_qubits"="{qubits}" "required_num_results"="{results}"'
    )
