from nlp_framework.linalg.dense cimport StreamingQR

# A StreamingQR for up to so many columns: a blocked one if they are many.
cdef StreamingQR streaming_qr(int most_columns)
