from .assertions import assert_acceptance as assert_acceptance
from .assertions import assert_follows as assert_follows
from .assertions import assert_same_law as assert_same_law
from .assertions import examine as examine
from .rows import Row as Row
