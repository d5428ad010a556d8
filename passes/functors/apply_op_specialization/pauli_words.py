"""Read each Pauli word early, because its memory may change before a delayed gate is applied."""

from xdsl.dialects import func
from xdsl.dialects.builtin import ModuleOp, i8
from xdsl.ir import Operation, SSAValue

from xquake.analysis.addresses import origin_of
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder
from xquake.dialects.builder.heap import declare_malloc
from xquake.dialects.kernels import symbol_name
from xquake.ir import fast
from xquake.ir.foreign import is_foreign, touched_types
from xquake.passes.functors.apply_op_specialization.normal_form import as_register

_WORD = cc.CharspanType()
_BYTES = cc.PointerType(cc.ArrayType(i8))


def words_may_change(module: ModuleOp, symbols: dict[str, Operation]) -> bool:
    """False if strings are made only of constants, and their letters are only read."""

    def is_constant(address: SSAValue) -> bool:
        source = origin_of(address)
        if isinstance(op := source.owner, cc.AddressOfOp):
            return "constant" in symbols[symbol_name(op.global_name)].properties
        return source.type in (_WORD, cc.PointerType(_WORD)) or isinstance(op, cc.StringLiteralOp)

    def is_suspect(op: Operation) -> bool:
        if isinstance(op, quake.ExpPauliOp):
            return op.word is not None and not is_constant(op.word)
        if isinstance(op, cc.SequenceInitOp | cc.CastOp):
            return op.results[0].type == _WORD and not is_constant(op.operands[0])
        if is_foreign(type(op)):
            return any(t in (_WORD, cc.PointerType(_WORD)) for t in touched_types(op))
        is_letters = isinstance(op, cc.SequenceDataOp) and op.sequence.type == _WORD
        return is_letters and not _is_only_read(op.results[0])

    return any(map(is_suspect, fast.walk(module)))


def _is_only_read(address: SSAValue) -> bool:
    return all(
        isinstance(user, cc.LoadOp | quake.ExpPauliOp)
        or (isinstance(user, cc.ComputePtrOp | cc.CastOp) and _is_only_read(user.results[0]))
        for user in (use.operation for use in address.uses)
    )


def read_words_early(
    function: func.FuncOp, module: ModuleOp, symbols: dict[str, Operation], copy: bool
) -> None:
    """Make classical code read the word of each gate, so that the gate itself can wait.

    With `copy`, the gate gets letters of its own. They are on the heap, as a closure may hold them.
    """
    for op in [op for op in fast.walk(function) if isinstance(op, quake.ExpPauliOp)]:
        if (word := op.word) is None:
            continue
        builder = Builder.before(op)
        if word.type == cc.PointerType(_WORD):
            word = builder.value(cc.LoadOp(word))
        if copy:
            word = _copied(builder, word, op, declare_malloc(module, symbols, op))
        op.operands[len(op.operands) - 1] = word


def _copied(
    builder: Builder, word: SSAValue, gate: quake.ExpPauliOp, malloc: func.FuncOp
) -> SSAValue:
    """A bare address has a letter for each target."""
    if word.type == _WORD:
        size = builder.value(cc.SequenceSizeOp(word))
        word = builder.value(cc.SequenceDataOp(word))
    else:
        size = builder.value(quake.VeqSizeOp(as_register(builder, gate.targets)))
    both = word, *builder.call(malloc, [size])
    source, target = (a if a.type == _BYTES else builder.value(cc.CastOp(a, _BYTES)) for a in both)

    def move(index: SSAValue) -> None:
        letter = builder.value(cc.LoadOp(builder.value(cc.ComputePtrOp(source, [index]))))
        builder.insert(cc.StoreOp(letter, builder.value(cc.ComputePtrOp(target, [index]))))

    builder.repeat(size, move)
    return builder.value(cc.SequenceInitOp(target, size, _WORD))
