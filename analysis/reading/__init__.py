"""The one reader of users' data. It reads them rightly, or names the cause and the option that settles it.

A format's reader, or ``frames``, gives columns. One set of rules then serves them all: ``missing``, ``cells`` for
numbers, ``labelling``, ``layout`` and ``doubts``. ``tables`` puts these together.
"""
