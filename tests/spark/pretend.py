"""The few methods of an RDD that the engine uses, in this process, for tests of many small cases.

Functions and values are pickled on their way, as Spark would. test_cluster.py uses the real thing.
"""

import functools
import pickle
from types import SimpleNamespace

from pyspark import cloudpickle


def copied(value):
    return pickle.loads(cloudpickle.dumps(value))


class Rdd:
    def __init__(self, size, compute):
        self.size, self.compute, self.cache = size, compute, None

    def part(self, number):
        if self.cache is None:
            return list(self.compute(number))
        if number not in self.cache:
            self.cache[number] = pickle.dumps(list(self.compute(number)))
        return pickle.loads(self.cache[number])

    def getNumPartitions(self):
        return self.size

    def mapPartitionsWithIndex(self, function):
        function = copied(function)
        return Rdd(self.size, lambda number: function(number, iter(self.part(number))))

    def mapPartitions(self, function):
        return self.mapPartitionsWithIndex(lambda _, own: function(own))

    def partitionBy(self, size, target):
        sent = functools.cache(self.collect)
        return Rdd(size, lambda n: [each for each in sent()[::-1] if target(each[0]) % size == n])

    def zip(self, other):
        assert self.size == other.size
        return Rdd(self.size, lambda n: zip(self.part(n), other.part(n), strict=True))

    def union(self, other):
        size = self.size
        return Rdd(size + other.size, lambda n: self.part(n) if n < size else other.part(n - size))

    def persist(self, level):
        self.cache = self.cache or {}
        return self

    def unpersist(self):
        self.cache = None

    def collect(self):
        return copied([each for number in range(self.size) for each in self.part(number)])

    def reduce(self, add):
        return functools.reduce(copied(add), self.collect())

    treeReduce = reduce

    def toLocalIterator(self, prefetchPartitions):
        return iter(self.collect())


def session(cores):
    def parallelize(values, size):
        values = copied(values)
        return Rdd(size, lambda number: [values[number]])

    context = SimpleNamespace(defaultParallelism=cores, parallelize=parallelize)
    return SimpleNamespace(sparkContext=context)
