"""From files to stored regions and vectors: plan, survey, analyse in workers, write."""
