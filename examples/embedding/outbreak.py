"""How fast does an outbreak grow each day? A model called from Python:

bioc ../epidemics/influenza.bio --emit shared -o libinfluenza.so
python3 outbreak.py
"""

from ctypes import CDLL, c_char_p, c_double, c_size_t, c_void_p

SPECIES, PARAMETERS, COLUMNS, NODES = range(4)

library = CDLL("./libinfluenza.so")
library.bioc_open.restype = c_void_p
library.bioc_error.restype = library.bioc_name.restype = c_char_p
library.bioc_count.restype = c_size_t
model = c_void_p(library.bioc_open())


def check(status: int) -> None:
    if status:
        raise RuntimeError(library.bioc_error(model).decode())


width = library.bioc_count(model, COLUMNS)
names = [library.bioc_name(model, COLUMNS, c_size_t(i)).decode() for i in range(width)]
days = (c_double * 15)(*range(15))
table = (c_double * width * len(days))()
rates = (c_double * library.bioc_count(model, SPECIES))()

check(library.bioc_set(model, b"gamma", c_double(0.5)))
check(library.bioc_run(model, days, c_size_t(len(days)), table, None))
print(*names, "growth", sep=",")
for t, *state in table:
    check(library.bioc_rates(model, c_double(t), (c_double * len(state))(*state), rates))
    print(t, *state, rates[1], sep=",")
library.bioc_close(model)
