"""Read QIR as a source program."""

from xquake.frontends.llvm.qir.reader import read_qir as read_qir
