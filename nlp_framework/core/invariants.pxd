# Assertions for code without the GIL. Only the `checked` build tests them; it aborts with the claim that failed.

cdef extern from * nogil:
    """
    #ifdef NLP_CHECKED
    #include <stdio.h>
    #include <stdlib.h>
    #define nlp_invariant(holds, claim) \
        ((holds) ? (void)0 : (fprintf(stderr, "nlp-framework: broken invariant: %s\\n", claim), abort()))
    #else
    #define nlp_invariant(holds, claim) ((void)0)
    #endif
    """
    void invariant "nlp_invariant"(bint holds, const char* claim)
